model House "A room with a heated floor"
  parameter Real Croom(unit = "J/K", min = 0) = 2000000.0 "Heat capacity of the room";
  parameter Real Cslab(unit = "J/K", min = 0) = 12000000.0 "Heat capacity of the floor";
  parameter Real Rfloor(unit = "K/W", min = 0) = 0.002 "Resistance from the floor to the room";
  parameter Real Rwall(unit = "K/W", min = 0) = 0.008 "Resistance from the room to the outside";
  input Real heat(unit = "W", start = 2000, min = 0, max = 7000) "Heat into the floor";
  input Real outside(unit = "degC", start = 2) "Outside temperature";
  output Real room(unit = "degC", start = 21, fixed = true) "Temperature of the room";
  Real slab(unit = "degC", start = 25, fixed = true) "Temperature of the floor";
protected
  Real rising = (slab - room) / Rfloor;
equation
  der(room) = (rising + (outside - room) / Rwall) / Croom;
  der(slab) = (heat - rising) / Cslab;
end House;
