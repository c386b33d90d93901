model HeatedRod "A heater on one end of a rod that loses heat along its length"
  constant Integer cells = 50 "Finite volumes along the rod";
  input Real u(unit = "K/s", start = 0, nominal = 5) "Heating rate";
  output Real y(unit = "K", start = 0, fixed = true) "Temperature of the heater above the surroundings";
  Real T[cells](each unit = "K", each start = 0, each fixed = true) "Temperature of the rod above the surroundings, from the heater on";
protected
  Real heatFlow[cells + 1] "Into each cell from the heater's side, and out of the last";
equation
  // The contact, with conductance 2, and half a cell lie in series.
  heatFlow[1] = (y - T[1]) / (0.5 + 0.5 / cells);
  for i in 2:cells loop
    heatFlow[i] = (T[i - 1] - T[i]) * cells;
  end for;
  heatFlow[cells + 1] = 0;
  der(y) = u - heatFlow[1];
  for i in 1:cells loop
    der(T[i]) = (heatFlow[i] - heatFlow[i + 1]) * cells - T[i];
  end for;
end HeatedRod;
