from .export import export_verilog as export_verilog
from .runner import SimReport as SimReport
from .runner import simulate as simulate
