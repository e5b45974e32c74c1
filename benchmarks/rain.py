"""What each policy delivers through a rain event, as its feedback gets later."""

import leo_pass as lp

_POLICIES = "lut", "olla", "predictive", "oracle"
_EVENT = {
    "site.latitude_deg": 1.35,
    "site.longitude_deg": 103.8,
    "weather.rain": "event",
    "weather.exceedance_percent": 0.3,
    "run.engine": "table",
    "run.repeats": 24,
}
_VARIED: dict[str, list[float]] = {
    "controller.snr_error_db": [0, 0.5],
    "controller.feedback_delay_s": [0, 1, 10],
}


def main() -> None:
    scenario = lp.load_scenario("ku-broadband", _EVENT)
    run = lp.compare(scenario, _POLICIES, vary=_VARIED)
    print(f"Rain takes {run.epochs['rain_db'].mean():.1f} dB on average.")
    for row in run.totals.to_dict("records"):
        half = row["normalized_throughput_high"] / row["normalized_throughput"] - 1
        print(
            f"{row['controller.snr_error_db']:4g} dB "
            f"{row['controller.feedback_delay_s']:4g} s  {row['policy']:11}"
            f"{row['delivered_bits'] / 8e9:6.2f} GB ± {half:.0%}  {row['fer']:6.1%} of frames lost"
        )
    by_trace = run.summary.pivot_table("delivered_bits", [*_VARIED, "repeat"], "policy")
    gains = (100 * by_trace.div(by_trace["lut"], axis=0) - 100).groupby(level=[0, 1])
    print(
        "Paired gains over lut, in per cent, and their standard errors:",
        gains.mean().round(1).to_string(),
        gains.sem().round(1).to_string(),
        sep="\n",
    )
