"""Fixed against adaptive packing over one pass, with a figure for a paper."""

import leo_pass as lp

scenario = lp.load_scenario("paper", {"orbit.tle": "sample", "site.latitude_deg": 52.0})
run = lp.compare(scenario, ["fixed:1.0", "fixed:0.9", "fixed:0.8", "lut", "goodput"])
print(run)
run.plot()["overview"].savefig("overview.pdf")
