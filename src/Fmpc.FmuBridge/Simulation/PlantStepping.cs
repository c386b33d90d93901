using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using Fmpc.FmuBridge.Prediction;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Simulation;

/// <summary>Chooses how the plant is stepped: through which interface, and how finely within a master step.</summary>
internal sealed class PlantStepping
{
    private const int FewestPerShift = 8;
    private const int MostPerShift = 512;
    private const int Refinement = 4;
    private const int TrialShifts = 8;

    private readonly FmuPackage package;
    private readonly Scenario scenario;
    private readonly ScenarioBinding binding;
    private readonly RunLog log;
    private readonly ProbeSetup probe;

    /// <summary>The co-simulation's own step, if it has one.</summary>
    private readonly StepRule rule = StepRule.None;
    private FmuKind kind;
    private int stepsPerShift = FewestPerShift;

    /// <exception cref="FmpcException">The plant's fixed step is longer than the master's.</exception>
    public PlantStepping(FmuPackage package, Scenario scenario, ScenarioBinding binding, RunLog log)
    {
        (this.package, this.scenario, this.binding, this.log) = (package, scenario, binding, log);
        bool integrate = package.Description.CoSimulation is null
            || (!HasBinary(FmuKind.CoSimulation) && HasBinary(FmuKind.ModelExchange));
        kind = integrate ? FmuKind.ModelExchange : FmuKind.CoSimulation;
        double step = scenario.Simulation.Step;
        probe = new(scenario.Plant.Parameters, scenario.Simulation.Start,
            [.. binding.Outputs.Select(output => output.Name)]);
        rule = integrate ? rule
            : package.Finding(probe.Key(nameof(PlantStepping), step, scenario.Options.Shift), () => FindOwnStep(step));
        if (OwnStep is not { } own || Math.Abs((step / own) - Math.Round(step / own)) < 1e-6)
        {
            return;
        }

        string cause = Invariant(
            $"{package.Description.Source} co-simulates in fixed steps of {own}, which do not divide the master's step {step}.");
        if (HasBinary(FmuKind.ModelExchange))
        {
            Integrate(cause);
        }
        else if (own > step && rule.Lead == 0)
        {
            throw scenario.Error("controller.shift",
                Invariant($"{cause} Make the shift and simulation.step multiples of {own}."));
        }
        else
        {
            // What looks like a long step may be a sampled output, so the FMU is then stepped as it declares.
            rule = own > step ? StepRule.None : rule;
            Warn($"{cause} An input acts up to one such step early or late.");
        }
    }

    /// <summary>Whether calibration found that the co-simulation needs short steps.</summary>
    public bool DependsOnStep { get; private set; }

    /// <summary>The co-simulation's sub-step; null if the plant is integrated.</summary>
    public double? Substep => kind == FmuKind.CoSimulation ? scenario.Options.Shift / stepsPerShift : null;

    private double? OwnStep => kind == FmuKind.CoSimulation ? rule.Step : null;

    /// <summary>A new plant at the start time. If its co-simulation does not start, Model Exchange is tried.</summary>
    public PlantUnit Start(bool quiet = false)
    {
        double step = scenario.Simulation.Step / CountIn(scenario.Simulation.Step);
        try
        {
            return Start(quiet ? null : Receiver(), step);
        }
        catch (FmpcException error) when (kind == FmuKind.CoSimulation && HasBinary(FmuKind.ModelExchange))
        {
            Integrate(error.Message);
            return Start(quiet);
        }
    }

    /// <summary>Has the plant stepped as most other masters do it: once a step, with no calibration.</summary>
    public void TakeWholeSteps() => stepsPerShift = 1;

    /// <summary>The number of sub-steps in a master step.</summary>
    public int CountIn(double duration) =>
        Math.Max(1, (int)Math.Ceiling((duration / scenario.Options.Shift * stepsPerShift) - 1e-6));

    /// <summary>The nearest time at which the plant can stop.</summary>
    public double Snap(double time) =>
        OwnStep is { } own ? scenario.Simulation.Start
            + (own * Math.Round((time - scenario.Simulation.Start) / own)) : time;

    /// <summary>
    /// Some FMUs take a single Euler step for each call. So a few shifts are tried, on instances of their own, with ever more
    /// sub-steps until the outputs no longer change.
    /// </summary>
    public void Calibrate(double[] firstControl)
    {
        if (kind == FmuKind.ModelExchange || OwnStep is not null || stepsPerShift == 1)
        {
            return;
        }

        double[] input = [.. firstControl.Select(TrialInput)];
        for (double[] coarse = Trial(input, stepsPerShift); ; stepsPerShift *= Refinement)
        {
            double[] fine = Trial(input, stepsPerShift * Refinement);
            if (Agree(coarse, fine))
            {
                CheckStartTime(input, fine);
                return;
            }

            DependsOnStep = true;
            if (stepsPerShift == MostPerShift)
            {
                break;
            }

            coarse = fine;
        }

        string cause = $"The co-simulation of {package.Description.Source} still depends on its step at {MostPerShift} steps a shift.";
        if (HasBinary(FmuKind.ModelExchange))
        {
            Integrate(cause);
        }
        else
        {
            Warn($"{cause} Export it with a better solver, or with Model Exchange.");
        }
    }

    private PlantUnit Start(Action<FmiStatus, string>? receiver, double substep)
    {
        FmuInstance instance = package.Instantiate(kind, InstanceNames.Plant, scenario.Plant.Parameters, receiver);
        try
        {
            if (kind == FmuKind.ModelExchange)
            {
                return new IntegratedPlant(instance, binding, scenario.Simulation.Start);
            }

            instance.Follow(instance.Capabilities.NeedsConstantStep ? new(rule.Step
                ?? substep) : rule.Lead == 0 ? StepRule.None : rule);
            return new SteppedPlant(instance, binding, scenario.Simulation.Start);
        }
        catch
        {
            instance.Dispose();
            throw;
        }
    }

    /// <summary>
    /// A step that is tried again says the same again, and so does a point that the integrator closes in on.
    /// </summary>
    private Action<FmiStatus, string>? Receiver()
    {
        string? last = null;
        return kind == FmuKind.ModelExchange ? FmuModel.FirstFew(Add) : Add;

        void Add(FmiStatus status, string message)
        {
            if (message != Interlocked.Exchange(ref last, message))
            {
                log.Add(InstanceNames.Plant, message);
            }
        }
    }

    /// <summary>
    /// An FMU may have a step that it does not declare. And a step that it merely prefers gives way to the master's, if
    /// it takes that.
    /// </summary>
    private StepRule FindOwnStep(double masterStep)
    {
        FmuInterface declared = package.Description.CoSimulation!;
        double substep = masterStep / CountIn(masterStep);
        if (declared.InternalStep is null && !declared.NeedsConstantStep)
        {
            return StepProbe.Ask(package, probe, usesState: false, steps =>
                steps.HiddenStep(substep, 4 * scenario.Options.Shift))
                ?? StepRule.None;
        }

        bool isBinding = declared.InternalStep != null || declared.FixedStep is not double preferred
            || (preferred <= substep && Math.Abs((masterStep / preferred) - Math.Round(masterStep / preferred)) < 1e-6)
            || !StepProbe.Ask(package, probe, usesState: false, steps => steps.Accepts(substep));
        return isBinding ? new(declared.Grid) : StepRule.None;
    }

    /// <summary>
    /// OpenModelica's co-simulation begins at 0 whatever it is told, and gets to the start time in its first Euler
    /// step. Every count of sub-steps agrees on that jump, so only Model Exchange shows it.
    /// </summary>
    private void CheckStartTime(double[] input, double[] stepped)
    {
        if (scenario.Simulation.Start == 0 || !HasBinary(FmuKind.ModelExchange))
        {
            return;
        }

        kind = FmuKind.ModelExchange;
        double[] integrated = Trial(input, FewestPerShift);
        kind = FmuKind.CoSimulation;
        if (double.IsFinite(integrated[binding.Outputs.Count]) && !Agree(stepped, integrated))
        {
            Integrate($"From a start time other than 0, the co-simulation of {package.Description.Source} departs from its equations.");
        }
    }

    /// <summary>
    /// The first control may leave the plant at rest. A quarter of the way from it to the farther bound does not.
    /// </summary>
    private double TrialInput(double control, int input)
    {
        FunnelMpcOptions options = binding.Options;
        double limit = options.InputLimit ?? double.PositiveInfinity;
        double low = Math.Max(options.InputMin?.EntryFor(input) ?? -limit, -limit);
        double high = Math.Min(options.InputMax?.EntryFor(input) ?? limit, limit);
        double towards = high - control >= control - low ? high : low;
        return double.IsFinite(towards) ? control + ((towards - control) / 4) : control;
    }

    /// <summary>
    /// Whether two trials differ by little, against the band's narrow end or against how far the output has moved. Two
    /// that agree for a while and then fail in the same shift agree: that is the plant's doing, not the step's.
    /// </summary>
    private bool Agree(double[] coarse, double[] fine)
    {
        double[] widths = [.. binding.Outputs.Select((_, output) => binding.WidthOf(output))];
        return double.IsFinite(fine[binding.Outputs.Count]) && Enumerable.Range(0, fine.Length).All(i =>
        {
            int output = i % binding.Outputs.Count;
            double tolerance =
                (2e-4 * widths[output]) + (1e-4 * Math.Abs(fine[i] - fine[output])) + (1e-9 * Math.Abs(fine[i]));
            return coarse[i].Equals(fine[i]) || Math.Abs(coarse[i] - fine[i]) <= tolerance;
        });
    }

    /// <summary>The outputs at the start and after each shift; NaN once the plant has failed.</summary>
    private double[] Trial(double[] input, int steps)
    {
        using PlantUnit plant = Start(null, scenario.Options.Shift / steps);
        int count = plant.Outputs.Length;
        double[] outputs = new double[(TrialShifts + 1) * count];
        Array.Fill(outputs, double.NaN);
        plant.Outputs.CopyTo(outputs);
        for (int step = 1; step <= TrialShifts * steps; step++)
        {
            if (!plant.Advance(scenario.Simulation.Start + (scenario.Options.Shift * step / steps), input))
            {
                break;
            }

            if (step % steps == 0)
            {
                plant.Outputs.CopyTo(outputs.AsSpan(step / steps * count));
            }
        }

        return outputs;
    }

    private bool HasBinary(FmuKind wanted) => package.Archive.FindBinary(wanted, FmuPlatform.Current) is not null;

    private void Warn(string warning)
    {
        log.Add(InstanceNames.Plant, warning);
        FmuWarnings.Raise(warning);
    }

    private void Integrate(string cause)
    {
        (kind, stepsPerShift) = (FmuKind.ModelExchange, FewestPerShift);
        log.Add("plant", $"{cause} The master integrates it through Model Exchange instead.");
    }
}
