from .alarm import Alarm as Alarm
from .guard import Guard as Guard
from .guard import plausible_range as plausible_range
from .holding import least_loaded_turn as least_loaded_turn
from .model_check import CHECK_SECONDS as CHECK_SECONDS
from .model_check import check_levels as check_levels
from .supervisor import Supervisor as Supervisor
