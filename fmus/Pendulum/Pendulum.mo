model Pendulum "An inverted pendulum on a cart"
  parameter Real M(unit = "kg", min = 0) = 1 "Mass of the cart";
  parameter Real m(unit = "kg", min = 0) = 0.2 "Mass at the end of the rod";
  parameter Real l(unit = "m", min = 0) = 0.5 "Length of the rod";
  parameter Real g(unit = "m/s2", min = 0) = 9.81 "Gravity";
  input Real F(unit = "N", start = 0, min = -10, max = 10) "Force on the cart";
  output Real x(unit = "m", start = 0, fixed = true) "Position of the cart";
  Real v(unit = "m/s", start = 0, fixed = true) "Speed of the cart";
  output Real phi(unit = "rad", start = 0, fixed = true) "Angle of the rod from upright";
  Real w(unit = "rad/s", start = 0, fixed = true) "Speed of the rod";
protected
  Real a = (F + m * sin(phi) * (l * w * w - g * cos(phi))) / (M + m * sin(phi) * sin(phi));
equation
  der(x) = v;
  der(v) = a;
  der(phi) = w;
  der(w) = (g * sin(phi) - a * cos(phi)) / l;
end Pendulum;
