"""Design multiproduct batch plants from a YAML recipe.

The names in `__init__.pyi` are the public interface. Each is imported when first used, so that `--help` need
not wait for the numerical libraries.
"""

from importlib import import_module
from importlib.metadata import version

import lazy_loader

from batchwright.foundation.presenter import set_presenter

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = version(__name__)

_VIEWS = {
    "result_html": "presenting.notebook",
    "schedule_html": "presenting.notebook",
    "explanation_html": "presenting.notebook",
    "suggestions_html": "presenting.notebook",
    "comparison_csv": "presenting.study_csv",
    "sweep_csv": "presenting.study_csv",
    "comparison_chart": "presenting.charts.comparison",
    "risk_chart": "presenting.charts.risk",
    "sweep_chart": "presenting.charts.sweep",
}
"""The functions behind the results' own `chart`, `to_csv` and notebook displays, and their modules."""

set_presenter(lambda view: getattr(import_module(f"{__name__}.{_VIEWS[view]}"), view))
