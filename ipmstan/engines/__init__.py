"""The engines that run the Stan programs, behind one small protocol."""

from ipmstan.engines.protocol import Engine
from ipmstan.errors import InputError, suggestion

ENGINES = ("embedded", "cmdstan")


def chosen_engine(engine: str | Engine) -> Engine:
    if not isinstance(engine, str):
        return engine
    if engine == "embedded":
        from ipmstan.engines.embedded import EmbeddedEngine

        return EmbeddedEngine()
    if engine == "cmdstan":
        from ipmstan.engines.cmdstan import CmdStanEngine

        return CmdStanEngine()
    raise InputError(f"There is no engine '{engine}'. {suggestion(engine, ENGINES)}")
