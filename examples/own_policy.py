"""A policy of your own. It also runs as `leo-pass compare --policy own_policy.py:Smoothed`."""

import leo_pass as lp


class Smoothed:
    """The mode with the highest calibrated throughput at a running mean of the SNR estimates."""

    def __init__(self, weight: float = 0.4) -> None:
        self.weight = weight

    def reset(self, context: lp.PolicyContext) -> None:
        self.context, self.shadow_db = context, 0.0

    def choose(self, seen: lp.Observation) -> str:
        surprise_db = seen.snr_estimate_db - seen.budget_snr_at_estimate_db - self.shadow_db
        self.shadow_db += self.weight * surprise_db
        throughput = self.context.expected_throughput(seen.budget_snr_db + self.shadow_db)
        return self.context.modes[int(throughput.argmax())]


if __name__ == "__main__":
    noisy = lp.load_scenario("paper", {"controller.snr_error_db": 5, "run.engine": "table"})
    print(lp.compare(noisy, ["fixed:0.9", "goodput", Smoothed(), "oracle"], repeats=10))
