model Lane "A car in its lane, as a single track with linear tyres"
  parameter Real V(unit = "m/s", min = 0) = 25 "Speed";
  parameter Real mass(unit = "kg", min = 0) = 1500 "Mass";
  parameter Real inertia(unit = "kg.m2", min = 0) = 2800 "Inertia about the vertical axis";
  input Real steer(unit = "rad", start = 0, min = -0.1, max = 0.1) "Angle of the front wheels";
  input Real bend(unit = "1/m", start = 0) "Curvature of the road";
  output Real offset(unit = "m", start = 0, fixed = true) "Distance from the middle of the lane";
  output Real heading(unit = "rad", start = 0, fixed = true) "Angle to the lane";
  Real vy(unit = "m/s", start = 0, fixed = true) "Sideways speed";
  output Real yaw(unit = "rad/s", start = 0, fixed = true) "Rate of turn";
protected
  Real front = 80000 * (steer - (vy + 1.2 * yaw) / V);
  Real rear = -90000 * (vy - 1.6 * yaw) / V;
equation
  der(offset) = vy + V * heading;
  der(heading) = yaw - V * bend;
  der(vy) = (front + rear) / mass - V * yaw;
  der(yaw) = (1.2 * front - 1.6 * rear) / inertia;
end Lane;
