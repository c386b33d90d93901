model TwoMass "Two masses and a spring without damping: the benchmark of Wie and Bernstein"
  parameter Real m1(unit = "kg", min = 0) = 1 "The mass that is pushed";
  parameter Real m2(unit = "kg", min = 0) = 1 "The mass that is measured";
  parameter Real k(unit = "N/m", min = 0) = 1 "Spring constant";
  input Real u(unit = "N", start = 0, min = -1, max = 1) "Force on the first mass";
  input Real w(unit = "N", start = 0) "Disturbing force on the second mass";
  output Real y(unit = "m") "Position of the second mass";
  Real x1(unit = "m", start = 0, fixed = true) "Position of the first mass";
  Real x2(unit = "m", start = 0, fixed = true) "Position of the second mass";
  Real v1(unit = "m/s", start = 0, fixed = true) "Speed of the first mass";
  Real v2(unit = "m/s", start = 0, fixed = true) "Speed of the second mass";
equation
  der(x1) = v1;
  der(x2) = v2;
  m1 * der(v1) = u - k * (x1 - x2);
  m2 * der(v2) = w + k * (x1 - x2);
  y = x2;
end TwoMass;
