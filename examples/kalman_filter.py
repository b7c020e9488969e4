"""An extended Kalman filter for SoC, from the model's own Jacobians, started 30 % off.

    python kalman_filter.py [cell.json]

The measurements are simulated: the same model gives them, with sensor noise added. On a real
cell the model's own error adds to the filter's, which `estimate_soc` allows for and this does not.
"""

import argparse

import casadi
import numpy as np

import eis2mod_pybamm as e2m

TRUE_SOC, GUESSED_SOC = 0.9, 0.6
TEMPERATURE_C = 25.0
DT_S = 1.0
VOLTAGE_NOISE_V = 0.005
C_RATE_NOISE = 0.02


def estimate_soc(model: e2m.CellModel, current_a: np.ndarray, voltage_v: np.ndarray) -> np.ndarray:
    cell = e2m.to_casadi(model)
    x, i = casadi.MX.sym("x", len(cell.state_names)), casadi.MX.sym("i")
    x_next, _ = cell.step(x, i, TEMPERATURE_C, DT_S)
    voltage, _, _ = cell.outputs(x, i, TEMPERATURE_C)
    predict = casadi.Function(
        "predict", [x, i], [x_next, casadi.jacobian(x_next, x), casadi.jacobian(x_next, i)]
    )
    measure = casadi.Function("measure", [x, i], [voltage, casadi.jacobian(voltage, x)])

    state = cell.initial_state(GUESSED_SOC)[:, None]
    covariance = np.diag([0.3**2] + [1e-8] * (state.size - 1))
    identity = np.eye(state.size)
    estimates = []
    for current, measured in zip(current_a, voltage_v, strict=True):
        state, a, b = (each.full() for each in predict(state, current))
        covariance = a @ covariance @ a.T + b @ b.T * (C_RATE_NOISE * model.capacity_ah) ** 2

        expected, c = (each.full() for each in measure(state, current))
        # A large surprise means that the tangent to the OCV is poor, so it is trusted less.
        variance = VOLTAGE_NOISE_V**2 + 0.1 * (measured - expected.item()) ** 2
        gain = covariance @ c.T / (c @ covariance @ c.T + variance)
        state = state + gain * (measured - expected)
        state[0] = np.clip(state[0], 0, 1)  # outside the tables the OCV has no slope
        kept = identity - gain @ c
        covariance = kept @ covariance @ kept.T + gain @ gain.T * variance
        estimates.append(state[0, 0])
    return np.array(estimates)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", nargs="?", help="a model file (default: the simulated demo cell)")
    path = parser.parse_args().model
    model = e2m.load(path) if path else e2m.demo_model()

    random = np.random.default_rng(0)
    c_rate = np.concatenate([[0.0], np.repeat(random.uniform(-1.0, 2.5, 180), 10)])
    time, current = DT_S * np.arange(c_rate.size), c_rate * model.capacity_ah
    truth = e2m.simulate(model, time, current, temperature_c=TEMPERATURE_C, soc0=TRUE_SOC)
    sensed_a = current + random.normal(0, C_RATE_NOISE * model.capacity_ah, time.size)
    sensed_v = truth.voltage_v.to_numpy() + random.normal(0, VOLTAGE_NOISE_V, time.size)

    soc = np.concatenate([[GUESSED_SOC], estimate_soc(model, sensed_a[1:], sensed_v[1:])])
    print(f"{model.name}\ntime_s  true SoC  estimate")
    for k in (0, 1, 10, 60, 300, 900, 1800):
        print(f"{time[k]:6.0f}  {truth.soc[k]:8.4f}  {soc[k]:8.4f}")
    error = np.abs(soc - truth.soc)[time >= 300].max()
    print(f"largest error after 5 min: {100 * error:.2f} % of SoC")


if __name__ == "__main__":
    main()
