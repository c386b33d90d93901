model Servo "A synchronous motor with permanent magnets, in rotor coordinates"
  parameter Real R(unit = "Ohm", min = 0) = 0.6 "Resistance of a winding";
  parameter Real L(unit = "H", min = 0) = 0.0014 "Inductance of a winding";
  parameter Real p(unit = "1", min = 0) = 4 "Pole pairs";
  parameter Real flux(unit = "Wb", min = 0) = 0.03 "Flux of the magnets";
  parameter Real J(unit = "kg.m2", min = 0) = 0.001 "Inertia";
  parameter Real b(unit = "N.m.s/rad", min = 0) = 0.0002 "Viscous friction";
  input Real vd(unit = "V", start = 0, min = -24, max = 24) "Voltage along the field";
  input Real vq(unit = "V", start = 0, min = -24, max = 24) "Voltage across the field";
  output Real id(unit = "A", start = 0, fixed = true) "Field current";
  output Real iq(unit = "A", start = 0, fixed = true) "Torque current";
  output Real w(unit = "rad/s", start = 0, fixed = true) "Speed";
  output Real phi(unit = "rad", start = 0, fixed = true) "Angle";
equation
  der(id) = (vd - R * id + p * w * L * iq) / L;
  der(iq) = (vq - R * iq - p * w * (L * id + flux)) / L;
  der(w) = (1.5 * p * flux * iq - b * w) / J;
  der(phi) = w;
end Servo;
