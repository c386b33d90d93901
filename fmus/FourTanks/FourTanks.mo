model FourTanks "Two pumps fill two lower tanks, each directly and through the tank above the other"
  parameter Real split1(unit = "1", min = 0) = 0.43 "Share of pump 1 that goes straight to tank 1";
  parameter Real split2(unit = "1", min = 0) = 0.34 "Share of pump 2 that goes straight to tank 2";
  parameter Real g(unit = "cm/s2", min = 0) = 981 "Gravity";
  input Real v1(unit = "V", start = 3.15, min = 0, max = 10) "Voltage of pump 1";
  input Real v2(unit = "V", start = 3.15, min = 0, max = 10) "Voltage of pump 2";
  output Real h1(unit = "cm", start = 12.4419, fixed = true) "Level of lower tank 1";
  output Real h2(unit = "cm", start = 13.1668, fixed = true) "Level of lower tank 2";
  Real h3(unit = "cm", start = 4.7303, fixed = true) "Level of the tank above 1";
  Real h4(unit = "cm", start = 4.9863, fixed = true) "Level of the tank above 2";
protected
  Real drain1 = 0.071 * sqrt(2 * g * max(h1, 1e-9));
  Real drain2 = 0.057 * sqrt(2 * g * max(h2, 1e-9));
  Real drain3 = 0.071 * sqrt(2 * g * max(h3, 1e-9));
  Real drain4 = 0.057 * sqrt(2 * g * max(h4, 1e-9));
equation
  der(h1) = (split1 * 3.14 * v1 + drain3 - drain1) / 28;
  der(h2) = (split2 * 3.29 * v2 + drain4 - drain2) / 32;
  der(h3) = ((1 - split2) * 3.29 * v2 - drain3) / 28;
  der(h4) = ((1 - split1) * 3.14 * v1 - drain4) / 32;
end FourTanks;
