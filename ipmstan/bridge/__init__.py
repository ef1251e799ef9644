"""The one door between R and Python, whether reticulate or rpy2 holds it open.

Requests and replies are JSON text, since reticulate 1.28 cannot convert arrays under NumPy 2.
This file imports little, so that R can quickly ask a Python whether it will do.
"""

import json
import traceback
import warnings
from collections.abc import Sequence
from typing import Any

from ipmstan.errors import ConvergenceError, InputError

# The R package states the same number. Raise both when either side would misread the other.
PROTOCOL = 1


def answer(request: str, live: Sequence[Any] = ()) -> str:
    """Carry out a call from R. Errors and warnings are part of the reply.

    `live` holds what cannot be written as text: R functions, and Python objects such as executors.
    """
    from ipmstan.bridge import calls, from_r, to_r

    reply: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        try:
            asked = json.loads(request)
            arguments = from_r.unpacked(asked["arguments"], live) or {}
            reply["value"] = to_r.packed(calls.carry_out(asked["call"], arguments))
        except InputError as error:
            reply["error"] = {"kind": "input", "message": calls.in_r_terms(str(error))}
        except ConvergenceError as error:
            reply["error"] = {"kind": "convergence", "message": str(error)}
        except Exception as error:
            message = f"{type(error).__name__}: {error}"
            reply["error"] = {"kind": "python", "message": message, "trace": traceback.format_exc()}
    reply["warnings"] = list(dict.fromkeys(str(each.message) for each in caught))
    return json.dumps(reply, allow_nan=False)
