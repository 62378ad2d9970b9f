import pytest

import evoforecast


@pytest.mark.parametrize(
    ("pattern", "settings", "count", "mean"),
    [
        ("awkward/Total Load*", {"target": "actual"}, 8760, 7238.06),
        ("awkward/Historico*", {}, 34_512, 244.35),
        ("awkward/Custo*", {"target": "media semanal"}, 210, 325.30),
        ("awkward/temperature*", {"where": {"station_id": 1}}, 39_414, 59.44),
        ("awkward/dados*", {"target": "vento velocidade"}, 8784, 3.29),
        ("awkward/CARGA*", {"where": {"id_subsistema": "SE"}}, 364, 34633.57),
    ],
)
def test_awkward_files(real_data, pattern, settings, count, mean):
    values = evoforecast.read(real_data / pattern, **settings).iloc[:, 1]
    assert (values.count(), round(values.mean(), 2)) == (count, mean)
