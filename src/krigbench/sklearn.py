"""Any method as an estimator of scikit-learn, for its pipelines, searches and cross-validation."""

from typing import Any, Self

from krigbench import registry
from krigbench.errors import UnsuitableDataError
from krigbench.optional import require

require("krigbench.sklearn", "sklearn")

from sklearn.base import BaseEstimator, RegressorMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402


class KrigingRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """The first two columns of `X` are the coordinates, and any others are covariates.

    The method's `settings` are parameters like any other, so a search may vary them, and `method` too.
    After `fit`, `model_` is the fitted method.
    """

    def __init__(self, method: str = "auto", **settings: Any) -> None:
        self.method, self._settings = method, settings

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {"method": self.method, **self._settings}

    def set_params(self, **parameters: Any) -> Self:
        self.method = parameters.pop("method", self.method)
        self._settings = self._settings | parameters
        return self

    def fit(self, X: Any, y: Any) -> Self:
        X, y = validate_data(self, X, y, y_numeric=True, ensure_min_features=2, ensure_min_samples=2)
        model = registry.method(self.method, **self._settings)
        self.model_ = model.fit(X[:, :2], y, self._covariates(X))
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """The means, and with `return_std` also the standard deviations of new observations."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False)
        if return_std and not self.model_.has_sd:
            raise UnsuitableDataError(f"{self.model_.name} gives no standard deviation; use 'vecchia'")
        prediction = self.model_.predict(X[:, :2], self._covariates(X))
        return (prediction.mean, prediction.sd) if return_std else prediction.mean

    def _covariates(self, X: Any) -> Any:
        if X.shape[1] == 2:
            return None
        names = getattr(self, "feature_names_in_", None)
        return X[:, 2:] if names is None else dict(zip(names[2:], X[:, 2:].T, strict=True))
