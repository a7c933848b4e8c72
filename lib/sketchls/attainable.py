from .stopping import Tolerance as Attainable
