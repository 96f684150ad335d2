from .decoder import Decoder as Decoder
from .host import BoardDecoder as BoardDecoder
from .standalone import Standalone as Standalone
from .synthesis import SynthesisFailure as SynthesisFailure
from .synthesis import make_project as make_project
from .synthesis import synthesize as synthesize
from .synthesis import write_project as write_project
