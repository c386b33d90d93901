model RobotArm "Two links in a vertical plane, with point masses at their ends"
  parameter Real m1(unit = "kg", min = 0) = 1 "Mass at the end of the first link";
  parameter Real m2(unit = "kg", min = 0) = 1 "Mass at the end of the second link";
  parameter Real l1(unit = "m", min = 0) = 1 "Length of the first link";
  parameter Real l2(unit = "m", min = 0) = 1 "Length of the second link";
  parameter Real g(unit = "m/s2") = 9.81 "Gravity";
  input Real tau1(unit = "N.m", start = 0, nominal = 30) "Torque at the shoulder";
  input Real tau2(unit = "N.m", start = 0, nominal = 10) "Torque at the elbow";
  output Real q1(unit = "rad", start = 0, fixed = true) "Angle of the first link from the horizontal";
  output Real q2(unit = "rad", start = 0, fixed = true) "Angle of the second link from the first";
  output Real w1(unit = "rad/s", start = 0, fixed = true) "Speed of the shoulder";
  output Real w2(unit = "rad/s", start = 0, fixed = true) "Speed of the elbow";
protected
  Real inertia22 = m2 * l2 ^ 2;
  Real inertia12 = inertia22 + m2 * l1 * l2 * cos(q2);
  Real inertia11 = (m1 + m2) * l1 ^ 2 + inertia22 + 2 * m2 * l1 * l2 * cos(q2);
  Real coriolis = m2 * l1 * l2 * sin(q2);
  Real weight2 = m2 * g * l2 * cos(q1 + q2);
  Real weight1 = (m1 + m2) * g * l1 * cos(q1) + weight2;
equation
  der(q1) = w1;
  der(q2) = w2;
  inertia11 * der(w1) + inertia12 * der(w2) - coriolis * w2 * (2 * w1 + w2) + weight1 = tau1;
  inertia12 * der(w1) + inertia22 * der(w2) + coriolis * w1 ^ 2 + weight2 = tau2;
end RobotArm;
