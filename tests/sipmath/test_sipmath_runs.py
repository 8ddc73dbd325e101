import corrspec
from corrspec import api
from corrspec.delivery import Delivery


def test_a_delivered_library_holds_the_exact_sample(tmp_path):
    plan, path = corrspec.compile("a ~ Normal(0, 1)\nb = a / 3", 50, 1), tmp_path / "out.SIPmath"
    api.run_to(Delivery([], path, None, False), plan, None, api.RunOptions())
    found = corrspec.sample(f'(a, b) ~ Library("{path.as_posix()}")')
    assert (found.values == corrspec.sample(plan).values).all()


def test_fixed_trials_claim_no_exact_result_and_their_number_drives_nothing():
    (output,) = corrspec.sample("k ~ Trial(400)\ny = sqrt(k)").measured.outputs
    low, high = output.intervals["mean"]
    assert high - low > 0.5
    assert not output.drivers
