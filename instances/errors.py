"""The errors that hubflow raises on purpose."""


class HubflowError(Exception):
    """The base of every error below."""


class DataError(HubflowError):
    """The input is wrong or cannot be read. The message has one line for each fault."""


class InfeasibleError(HubflowError):
    """No plan meets the demand. The message gives the cause."""


class MethodError(HubflowError):
    """The method or option does not apply to this problem."""


class SolverError(HubflowError):
    """The solver is missing, failed, or stopped before it had a plan."""


class HubflowWarning(UserWarning):
    """Part of the input went unused, or was read in a way that could change the answer."""
