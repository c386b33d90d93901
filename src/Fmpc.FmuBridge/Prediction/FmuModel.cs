using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>
/// An FMU as a prediction model: an <see cref="IOdeModel"/> if its Model Exchange predicts rightly, an
/// <see cref="IHybridModel"/> if that has events, and otherwise an <see cref="ISteppedModel"/>. It owns its instance,
/// but not the package.
/// </summary>
internal abstract class FmuModel : IScenarioModel
{
    private const int MaxMessages = 3;

    protected FmuModel(FmuInstance instance, ModelSetup setup)
    {
        (Instance, StartTime) = (instance, setup.StartTime);
        Habits = setup.Habits ?? ModelHabits.Plain;
        (Inputs, Outputs, Measured) = (Select(setup.Inputs), Select(setup.Outputs), Select(setup.Measured));

        VariableGroup Select(IReadOnlyList<string> names) => instance.Select(names.Select(name =>
            instance.Description.Find(name) is { IsNumeric: true, IsArray: false } variable
                ? variable
                : throw new FmpcException(instance.Description.Unknown(name, "variable", other => other.IsReal))));
    }

    /// <summary>The instance behind the model. Its <see cref="FmuInstance.Error"/> tells why a call failed.</summary>
    public FmuInstance Instance { get; }

    /// <summary>How the FMU is used, where its description does not tell.</summary>
    public ModelHabits Habits { get; }

    public IReadOnlyList<FmuVariable> InputVariables => Inputs.Variables;

    public int InputCount => Inputs.Variables.Count;

    public int OutputCount => Outputs.Variables.Count;

    public int MeasurementCount => Measured.Variables.Count;

    protected double StartTime { get; }

    protected VariableGroup Inputs { get; }

    protected VariableGroup Outputs { get; }

    protected VariableGroup Measured { get; }

    /// <summary>The interface that is first tried on a platform: Model Exchange wherever it has a binary.</summary>
    public static FmuKind KindOf(FmuArchive archive, FmuPlatform platform) =>
        archive.Description.ModelExchange is null
        || (archive.FindBinary(FmuKind.ModelExchange, platform) is null
            && archive.FindBinary(FmuKind.CoSimulation, platform) != null)
            ? FmuKind.CoSimulation
            : FmuKind.ModelExchange;

    /// <summary>Why an FMU cannot predict and how to export it again, or null if it can.</summary>
    public static string? Refusal(ModelDescription description) =>
        description.ModelExchange is null ? SteppedFmuModel.Refusal(description, "") : null;

    /// <summary>
    /// Whether the description leaves it possible that the model's memory can be carried exactly to another process.
    /// </summary>
    public static bool CanSerializeMemory(ModelDescription description) =>
        description.ModelExchange is FmuInterface exchange
            ? description.IndicatorCount == 0 || exchange.CanSerialize
            : description.CoSimulation!.CanSerialize;

    /// <summary>Makes an instance and initialises it at the start time.</summary>
    /// <exception cref="FmpcException">The FMU cannot predict, cannot be loaded or initialised, or lacks a
    /// variable.</exception>
    public static FmuModel Open(FmuPackage package, ModelSetup setup)
    {
        bool hasExchange = KindOf(package.Archive, FmuPlatform.Current) == FmuKind.ModelExchange;
        if (!hasExchange && SteppedFmuModel.Refusal(package.Description, " for this platform") is string refusal)
        {
            throw new FmpcException(Refusal(package.Description) ?? refusal);
        }

        ModelHabits habits = setup.Habits ?? HabitFinder.Find(package, setup);
        bool mayChange = hasExchange && !habits.PrefersSteps && setup.Habits is null && HabitFinder.CanStep(package);
        try
        {
            FmuModel model = Open(package, setup with { Habits = habits }, steps: !hasExchange || habits.PrefersSteps);
            if (model is not OdeFmuModel equations || equations.SmoothRounding() || !mayChange)
            {
                return model;
            }

            model.Dispose();
        }
        catch (FmpcException) when (mayChange)
        {
            // A fault that both interfaces have, such as a wrong parameter, is reported by the other.
        }

        return Open(package,
            setup with { Habits = HabitFinder.OfCoSimulation(package, setup) with { PrefersSteps = true } },
            steps: true);
    }

    /// <summary>The inputs as the FMU holds them.</summary>
    /// <exception cref="FmpcException">It does not give them.</exception>
    public double[] ReadInputs()
    {
        var values = new double[InputCount];
        Instance.Require(Inputs.Read(values), "does not give its inputs");
        return values;
    }

    public double[] ReadAtStart(IReadOnlyList<string> names)
    {
        var values = new double[names.Count];
        bool done = Instance.Select(names.Select(name => Instance.Description.Find(name)!)).Read(values);
        Instance.Require(done && AreFinite(values), "gives no finite outputs at its start");
        return values;
    }

    public int MeasurementOf(int output)
    {
        FmuVariable wanted = Outputs.Variables[output];
        for (int i = 0; i < MeasurementCount; i++)
        {
            FmuVariable measured = Measured.Variables[i];
            if (measured.Reference == wanted.Reference && measured.Type == wanted.Type
                && measured.Element == wanted.Element)
            {
                return i;
            }
        }

        return -1;
    }

    public virtual void Dispose() => Instance.Dispose();

    /// <summary>Runs three times in each call of the model, so it does not branch on the values.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static bool AreFinite(ReadOnlySpan<double> values)
    {
        Vector128<long> others = default;
        foreach (Vector128<double> two in MemoryMarshal.Cast<double, Vector128<double>>(values))
        {
            others |= (two - two).AsInt64();
        }

        return others == default && (values.IsEmpty || double.IsFinite(values[^1]));
    }

    private static FmuModel Open(FmuPackage package, ModelSetup setup, bool steps)
    {
        FmuKind kind = steps ? FmuKind.CoSimulation : FmuKind.ModelExchange;
        FmuInstance instance = package.Instantiate(kind, InstanceNames.Model, setup.Parameters, FirstFew(setup.Log));
        try
        {
            FmuModel model = steps ? new SteppedFmuModel(instance, setup) : OdeFmuModel.Start(instance, setup);
            if (model.Habits.Warning is string warning)
            {
                FmuWarnings.Raise(warning);
            }

            return model;
        }
        catch
        {
            instance.Dispose();
            throw;
        }
    }

    internal static Action<FmiStatus, string>? FirstFew(Action<FmiStatus, string>? log)
    {
        var seen = new HashSet<string>();
        return log is null ? null : (status, message) =>
        {
            // Messages that differ only in their numbers are the same message.
            if (status != FmiStatus.Ok && seen.Count < MaxMessages
                && seen.Add(string.Concat(message.Where(char.IsLetter).Where(c => c != 'e'))))
            {
                log(status,
                    seen.Count < MaxMessages ? message : $"{message} (Further messages from the model are not shown.)");
            }
        };
    }
}
