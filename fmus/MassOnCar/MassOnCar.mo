model MassOnCar "A mass on a spring and damper, on a ramp, on a car"
  parameter Real m1(unit = "kg", min = 0) = 4 "Mass of the car";
  parameter Real m2(unit = "kg", min = 0) = 1 "Mass on the ramp";
  parameter Real k(unit = "N/m") = 2 "Spring constant";
  parameter Real d(unit = "N.s/m") = 1 "Damping coefficient";
  parameter Real angle(unit = "rad", min = 0) = 0.7853981633974483 "Slope of the ramp";
  input Real u(unit = "N", start = 0, nominal = 10) "Force on the car";
  input Real disturbance(unit = "N", start = 0, nominal = 10) "A further force on the car";
  output Real y(unit = "m") "Horizontal position of the mass";
  output Real z(unit = "m", start = 0, fixed = true) "Position of the car";
  output Real s(unit = "m", start = 0, fixed = true) "Position of the mass along the ramp";
  output Real zd(unit = "m/s", start = 0, fixed = true) "Speed of the car";
  output Real sd(unit = "m/s", start = 0, fixed = true) "Speed of the mass along the ramp";
equation
  der(z) = zd;
  der(s) = sd;
  (m1 + m2) * der(zd) + m2 * cos(angle) * der(sd) = u + disturbance;
  m2 * cos(angle) * der(zd) + m2 * der(sd) + k * s + d * sd = 0;
  y = z + s * cos(angle);
end MassOnCar;
