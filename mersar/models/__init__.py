"""The converter's blocks. Subclass one, and pass it in `mersar.simulate(models=...)`."""

from mersar.models.comparator import Comparator
from mersar.models.controller import Controller
from mersar.models.dac import Dac
from mersar.models.dsp import Dsp
from mersar.models.elastic_buffer import ElasticBuffer
from mersar.models.sample_hold import SampleHold
from mersar.models.tree_memory import TreeMemory

__all__ = ["Comparator", "Controller", "Dac", "Dsp", "ElasticBuffer", "SampleHold", "TreeMemory"]
