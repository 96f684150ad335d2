from .export.bundle import export_verilog as export_verilog
from .run.runner import SimReport as SimReport
from .run.runner import simulate as simulate
