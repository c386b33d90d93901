model Reactor "A stirred tank with an exothermic reaction"
  input Real u(unit = "K/s", start = 0, nominal = 400) "Heating rate";
  output Real y(unit = "K", start = 270, fixed = true, nominal = 300) "Temperature";
  output Real x1(start = 0.02, fixed = true) "Concentration of the reactant";
  output Real x2(start = 0.9, fixed = true) "Concentration of the product";
protected
  Real reaction = exp(25 - 8700 / y) * x1;
equation
  der(y) = 209.2 * reaction - 1.25 * y + u;
  der(x1) = -reaction + 1.1 * (1 - x1);
  der(x2) = reaction - 1.1 * x2;
end Reactor;
