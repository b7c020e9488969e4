"""The fastest charge that respects a voltage and a temperature limit, found with IPOPT.

    python fast_charge.py [cell.json] [--max-temperature 35]

The plan is then replayed in `simulate`, in short steps, to show that the limits hold.
"""

import argparse
import dataclasses

import casadi
import numpy as np

import eis2mod_pybamm as e2m

STAGES = 30  # each holds one current
STEPS_PER_STAGE = 4  # the limits are checked after each

# The optimiser takes long steps on smoothed tables, so it keeps this far from the limits.
VOLTAGE_MARGIN_V = 0.003
TEMPERATURE_MARGIN_K = 0.15


@dataclasses.dataclass(frozen=True)
class Task:
    from_soc: float = 0.1
    to_soc: float = 0.9
    ambient: float = 25.0
    max_temperature: float = 35.0
    max_c_rate: float = 4.0


def plan(model: e2m.CellModel, task: Task) -> tuple[float, np.ndarray]:
    """The charging time and each stage's current, by multiple shooting."""
    cell = e2m.to_casadi(model, thermal=True, smooth=True)
    start = cell.initial_state(task.from_soc, temperature_c=task.ambient)
    stage = cell.step.mapaccum(STEPS_PER_STAGE)

    problem = casadi.Opti()
    hours, c_rates = problem.variable(), problem.variable(STAGES)
    states = problem.variable(start.size, STAGES + 1)
    dt_s = 3600 * hours / (STAGES * STEPS_PER_STAGE)
    for k in range(STAGES):
        path, voltage = stage(states[:, k], -c_rates[k] * model.capacity_ah, task.ambient, dt_s)
        problem.subject_to(states[:, k + 1] == path[:, -1])
        problem.subject_to(voltage <= model.voltage_max_v - VOLTAGE_MARGIN_V)
        problem.subject_to(path[-1, :] <= task.max_temperature - TEMPERATURE_MARGIN_K)
    problem.subject_to(states[:, 0] == start)
    problem.subject_to(states[0, -1] == task.to_soc)
    problem.subject_to(problem.bounded(0, c_rates, task.max_c_rate))
    problem.subject_to(hours >= 0)
    # A small price on changes of current keeps it from chattering along a limit.
    problem.minimize(60 * hours + 0.1 * casadi.sumsqr(casadi.diff(c_rates)))

    guess = np.tile(start[:, None], STAGES + 1)
    guess[0] = np.linspace(task.from_soc, task.to_soc, STAGES + 1)
    problem.set_initial(states, guess)
    problem.set_initial(c_rates, 1.0)
    problem.set_initial(hours, task.to_soc - task.from_soc)
    quiet = {"print_level": 0, "sb": "yes", "tol": 1e-6, "max_iter": 300}
    problem.solver("ipopt", {"print_time": False, "detect_simple_bounds": True}, quiet)
    try:
        solution = problem.solve()
    except RuntimeError:
        raise SystemExit(f"No charge fits these limits: {problem.return_status()}.") from None
    return 3600 * solution.value(hours), -solution.value(c_rates) * model.capacity_ah


def replay(model: e2m.CellModel, task: Task, duration_s: float, currents_a: np.ndarray):
    current = np.concatenate([[0.0], np.repeat(currents_a, 200)])
    time = np.linspace(0, duration_s, current.size)
    return e2m.simulate(model, time, current, ambient_c=task.ambient, soc0=task.from_soc)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", nargs="?", help="a model file (default: the simulated demo cell)")
    for field in dataclasses.fields(Task):
        parser.add_argument(f"--{field.name.replace('_', '-')}", type=float, default=field.default)
    arguments = vars(parser.parse_args())
    path = arguments.pop("model")
    model, task = e2m.load(path) if path else e2m.demo_model(), Task(**arguments)
    if model.thermal is None:
        thermal = e2m.Thermal(20 * model.capacity_ah, 0.04 * model.capacity_ah)
        model = dataclasses.replace(model, thermal=thermal)
        print(f"The model has no thermal values, so this example assumes {thermal}.")

    duration_s, currents_a = plan(model, task)
    run = replay(model, task, duration_s, currents_a)
    print(f"{model.name}: charged to SoC {run.soc.iloc[-1]:.3f} in {duration_s / 60:.2f} min")
    print("C-rates:", np.round(-currents_a / model.capacity_ah, 2))
    print(f"highest voltage     {run.voltage_v.max():.4f} V (limit {model.voltage_max_v:g})")
    print(f"highest temperature {run.temperature_c.max():.2f} C (limit {task.max_temperature:g})")
    if run.voltage_v.max() > model.voltage_max_v or run.temperature_c.max() > task.max_temperature:
        raise SystemExit("The replay breaks a limit: use more stages or wider margins.")


if __name__ == "__main__":
    main()
