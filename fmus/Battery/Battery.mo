model Battery "A cell with a series resistance, a slow polarisation and a temperature"
  parameter Real capacity(unit = "C", min = 0) = 10800 "Charge of the full cell";
  parameter Real R(unit = "Ohm", min = 0) = 0.03 "Series resistance";
  parameter Real cooling(unit = "W/K", min = 0) = 0.1 "Heat lost to the surroundings at 25 degC";
  input Real current(unit = "A", start = 0, min = 0, max = 9) "Charging current";
  output Real voltage(unit = "V") "Voltage at the terminals";
  output Real charge(unit = "1", start = 0.2, fixed = true) "State of charge";
  Real polar(unit = "V", start = 0, fixed = true) "Polarisation";
  output Real T(unit = "degC", start = 25, fixed = true) "Temperature";
equation
  voltage = 3.4 + 0.45 * charge + 0.35 * charge * charge + polar + R * current;
  der(charge) = current / capacity;
  der(polar) = (0.015 * current - polar) / 30;
  der(T) = (current * (R * current + polar) - cooling * (T - 25)) / 60;
end Battery;
