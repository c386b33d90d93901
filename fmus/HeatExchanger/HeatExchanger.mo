model HeatExchanger "A steam valve warms a wall, which warms the water"
  parameter Real gain(unit = "K", min = 0) = 60 "Rise above 20 degC for each unit of effective opening";
  input Real valve(unit = "1", start = 0.5, min = 0, max = 1) "Opening of the valve";
  Real wall(unit = "degC", start = 50, fixed = true) "Temperature of the wall";
  output Real T(unit = "degC", start = 50, fixed = true) "Temperature of the water";
equation
  der(wall) = (20 + gain * valve * (1.2 - 0.4 * valve) - wall) / 10;
  der(T) = (wall - T) / 40;
end HeatExchanger;
