within;
package $package $title

  model Cell "The cell, or a uniform pack, with electrical pins and a heat port"
    extends Core(final current = -p.i, final temperature = heatPort.T);
    Interfaces.PositivePin p annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
    Interfaces.NegativePin n annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
    Interfaces.HeatPort heatPort "Must be connected: the cells, or the coolant if thermal is on"
      annotation(Placement(transformation(extent = {{-10, -110}, {10, -90}})));
  equation
    p.v - n.v = voltage;
    p.i + n.i = 0;
    heatPort.Q_flow = -coolant_heat_flow;
    annotation(Icon(graphics = {
      Line(points = {{-90, 0}, {-12, 0}}, color = {0, 0, 255}),
      Line(points = {{-12, 60}, {-12, -60}}, color = {0, 0, 255}),
      Line(points = {{12, 30}, {12, -30}}, color = {0, 0, 255}, thickness = 1),
      Line(points = {{12, 0}, {90, 0}}, color = {0, 0, 255}),
      Text(extent = {{-150, 110}, {150, 70}}, textString = "%name")}));
  end Cell;

  model Core "The cell's equations, with the inputs and outputs of its FMU"
$parameters
$inputs
$outputs
    Real hysteresis(start = hysteresis_start, fixed = true) "From -1 to 1";
    Real branch_voltage[$n_branches](each unit = "V", each start = 0, each fixed = true, each nominal = 0.1)
      "Of one cell: $branch_names";
  protected
    constant Real kinetic_n[$n_branches] = $kinetic_n "Zero marks a linear branch";
    Real soc_state(start = soc_start, fixed = true);
    Real temperature_state(start = 298.15, fixed = false, nominal = 10) "Used if thermal is on";
    Real celsius, cell_current, cell_voltage, cell_heat;
    Real x, y, z "Positions in the tables' grids";
    Real cell_ocv, r0, resistance[$n_branches], tau[$n_branches];
    Real factor[$n_branches] "What Butler-Volmer kinetics leave of each R and tau";
  initial equation
    temperature_state = if thermal and temperature_start > 0 then temperature_start else temperature;
  equation
    assert(temperature >= $temperature_min_k and temperature <= $temperature_max_k,
      "temperature must lie from $temperature_min_k to $temperature_max_k K. Give kelvin, not degrees Celsius.");
    assert(temperature_start <= 0 or temperature_start >= $temperature_min_k,
      "temperature_start must be 0, or in kelvin.");
    assert(not thermal or (heat_capacity > 0 and thermal_conductance > 0),
      "thermal is on, so heat_capacity and thermal_conductance must be above zero.");

    cell_current = current/n_parallel;
    cell_temperature = if thermal then temperature_state else temperature;
    celsius = cell_temperature - $zero_celsius_k;
    x = Tables.position(Tables.soc_grid, soc_state);
    y = Tables.position(Tables.temperature_grid, celsius);
    z = Tables.position(Tables.range_grid, celsius);
    cell_ocv = Tables.surface(Tables.ocv_v, x, y);
    r0 = resistance_scale*Tables.surface(Tables.r0_ohm, x, y);
$lookups

    der(soc_state) = Equations.soc_rate(cell_current, $capacity_ah*capacity_scale);
    der(hysteresis) = Equations.hysteresis_rate(hysteresis, cell_current, $hysteresis_gamma, $capacity_ah*capacity_scale);
    for k in 1:$n_branches loop
      factor[k] = if kinetic_n[k] > 0 then
        Equations.kinetic_factor(resistance[k], cell_current, celsius, kinetic_n[k]) else 1;
      der(branch_voltage[k]) = Equations.branch_rate(branch_voltage[k], cell_current,
        factor[k]*resistance[k], factor[k]*tau[k]);
    end for;
    cell_voltage = Equations.terminal_voltage(cell_ocv, hysteresis, Tables.surface(Tables.hysteresis_v, x, y),
      cell_current, r0, sum(branch_voltage));
    cell_heat = Equations.heat_flow(cell_current, cell_ocv, cell_voltage, celsius,
      Tables.surface(Tables.entropic_v_per_k, x, y));
    der(temperature_state) = if thermal then
      Equations.temperature_rate(temperature_state, cell_heat, temperature, heat_capacity, thermal_conductance) else 0;

    voltage = n_series*cell_voltage;
    soc = soc_state;
    ocv = n_series*cell_ocv;
    heat_flow = n_series*n_parallel*cell_heat;
    usable_soc = Equations.usable_soc(soc_state, Tables.curve(Tables.empty_soc, z), Tables.curve(Tables.full_soc, z));
    coolant_heat_flow = if thermal then
      n_series*n_parallel*thermal_conductance*(temperature_state - temperature) else heat_flow;
    below_voltage_min = cell_voltage < $voltage_min_v;
    above_voltage_max = cell_voltage > $voltage_max_v;
    below_soc_min = soc_state < 0;
    above_soc_max = soc_state > 1;
    outside_measured_range = soc_state < Tables.curve(Tables.lowest_soc, z)
      or soc_state > Tables.curve(Tables.highest_soc, z)
      or celsius < $coldest_c or celsius > $warmest_c;
  end Core;

  model Example "Half an hour at 1C and 25 degC"
    Core cell(current = $capacity_ah, temperature = 298.15);
    annotation(experiment(StopTime = 1800, Tolerance = 1e-6));
  end Example;

  package Interfaces "Connectors that match those of the Modelica Standard Library"
    connector PositivePin
      Real v(quantity = "ElectricPotential", unit = "V");
      flow Real i(quantity = "ElectricCurrent", unit = "A");
      annotation(Icon(graphics = {Rectangle(extent = {{-100, 100}, {100, -100}},
        fillColor = {0, 0, 255}, fillPattern = FillPattern.Solid)}));
    end PositivePin;

    connector NegativePin
      Real v(quantity = "ElectricPotential", unit = "V");
      flow Real i(quantity = "ElectricCurrent", unit = "A");
      annotation(Icon(graphics = {Rectangle(extent = {{-100, 100}, {100, -100}}, lineColor = {0, 0, 255})}));
    end NegativePin;

    connector HeatPort
      Real T(quantity = "ThermodynamicTemperature", unit = "K", start = 298.15, nominal = 300);
      flow Real Q_flow(quantity = "Power", unit = "W");
      annotation(Icon(graphics = {Rectangle(extent = {{-100, 100}, {100, -100}},
        fillColor = {191, 0, 0}, fillPattern = FillPattern.Solid)}));
    end HeatPort;
  end Interfaces;

  package Equations "For one cell, in A, V, Ah and degC; current is positive on discharge"
    function inverse_sinh
      input Real x;
      output Real result;
    algorithm
      result := log(x + sqrt(x*x + 1));
      annotation(Inline = true);
    end inverse_sinh;

$equations
  end Equations;

  package Tables "Linear between the points of each grid, and held beyond its ends"
    function position "Where a value lies in a grid: 0 at the first point, 1 at the second, ..."
      input Real grid[:];
      input Real value;
      output Real result;
    algorithm
      result := 0;
      for k in 1:size(grid, 1) - 1 loop
        result := result + min(max((value - grid[k])/(grid[k + 1] - grid[k]), 0), 1);
      end for;
    end position;

    function surface "A table's value at a position in soc_grid and one in temperature_grid"
      input Real table[$n_soc, $n_temperatures];
      input Real x;
      input Real y;
      output Real result;
    protected
      Integer i, j;
      Real a, b;
    algorithm
      i := min(max(integer(x) + 1, 1), $n_soc - 1);
      j := min(max(integer(y) + 1, 1), $n_temperatures - 1);
      a := x + 1 - i;
      b := y + 1 - j;
      result := (1 - b)*((1 - a)*table[i, j] + a*table[i + 1, j])
        + b*((1 - a)*table[i, j + 1] + a*table[i + 1, j + 1]);
    end surface;

    function curve "A curve's value at a position in range_grid"
      input Real values[$n_ranges];
      input Real x;
      output Real result;
    protected
      Integer i;
    algorithm
      i := min(max(integer(x) + 1, 1), $n_ranges - 1);
      result := values[i] + (x + 1 - i)*(values[i + 1] - values[i]);
    end curve;

$tables
  end Tables;

  annotation(Documentation(info = $info));
end $package;
