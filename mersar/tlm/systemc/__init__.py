"""The SystemC kernel: Accellera's library, through cppyy. Importing this package loads neither."""

from mersar.tlm.systemc.child import in_child
from mersar.tlm.systemc.installation import available
from mersar.tlm.systemc.kernel import standalone_kernel

__all__ = ["available", "in_child", "standalone_kernel"]
