from .board.host import BoardDecoder as BoardDecoder
from .board_top import BoardTop as BoardTop
from .decoder import Decoder as Decoder
from .standalone import Standalone as Standalone
from .synthesis.flow import SynthesisFailure as SynthesisFailure
from .synthesis.flow import make_project as make_project
from .synthesis.flow import synthesize as synthesize
from .synthesis.flow import write_project as write_project
