"""Tables and numbers under `rk.plots`, beside all else that a notebook shows. Layers below use `formatting` itself."""

from relkit.formatting import table, text

__all__ = ["table", "text"]
