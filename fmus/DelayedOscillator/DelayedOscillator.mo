model DelayedOscillator "An oscillator with a delay and a backlash"
  input Real u(unit = "m/s2", start = 0, nominal = 5) "Acceleration by the actuator";
  output Real y(unit = "m", start = 0, fixed = true) "Position";
  output Real yd(unit = "m/s", start = 0, fixed = true) "Speed";
protected
  constant Real play = 0.1;
  discrete Real resting(start = 0, fixed = true) "Where the follower was when y last turned";
  Real b = min(max(resting, y - play), y + play) "Follows y through the backlash";
equation
  der(y) = yd;
  der(yd) = 2 * sin(delay(y, 0.5)) - 0.5 * yd + b + u;
  when {yd > 0, yd < 0} then
    resting = min(max(pre(resting), y - play), y + play);
  end when;
end DelayedOscillator;
