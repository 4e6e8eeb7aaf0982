from rpmbank.building.cut import cut
from rpmbank.building.merge import merge
from rpmbank.errors import collected_warnings
from rpmbank.findings import Kind
from rpmbank.synthetic.engine import engine_sound
from rpmbank.trace import Trace
from tests.banks import exact_track


def test_another_engine_in_a_bank_gets_a_warning_and_another_take_does_not():
    def take(name, top_rpm, **engine):
        script = Trace([0, 5], [1500, top_rpm])
        return cut(engine_sound(script, rate_hz=8000, **engine), exact_track(script), name=name)

    with collected_warnings() as warnings:
        merge([take("a", 5000), take("b", 4500), take("c", 5000, seed=1, vee_deg=65)])
    assert [(warning.kind, warning.take) for warning in warnings] == [(Kind.UNLIKE, "c")]
