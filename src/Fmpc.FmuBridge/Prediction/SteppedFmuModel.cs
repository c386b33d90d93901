using Fmpc.Controller;
using Fmpc.FmuBridge.Import;

namespace Fmpc.FmuBridge.Prediction;

/// <summary>A co-simulation FMU that predicts by stepping ahead and returning to a saved FMU state.</summary>
internal sealed class SteppedFmuModel : FmuModel, ISteppedModel
{
    private readonly RetryingStepper stepper;
    private nint[] slots = [];

    public SteppedFmuModel(FmuInstance instance, ModelSetup setup)
        : base(instance, setup)
    {
        stepper = new(instance, Inputs, null);
        instance.Follow(Habits.Steps);
        Initialize();
    }

    public double? FixedStep => Instance.Capabilities.Grid;

    /// <summary>
    /// Why an FMU without Model Exchange (<paramref name="where"/> qualifies that) cannot predict, or null if it can.
    /// </summary>
    public static string? Refusal(ModelDescription description, string where) =>
        description.CoSimulation!.HasState ? null
        : $"{description.Source} cannot predict: it has only co-simulation{where}, and cannot save and restore its FMU state. " +
          "Export it again with Model Exchange (OpenModelica: fmuType=\"me_cs\"; Dymola: fmiType=\"all\"), or with FMU state enabled. " +
          "It can still be the plant: make a model of it with fmpc identify, and name that as linear under [model].";

    public bool Step(double time, double duration, ReadOnlySpan<double> input) =>
        Instance.Failure < FmiStatus.Error && AreFinite(input) && stepper.Step(time, duration, input);

    public bool ReadOutputs(Span<double> outputs) =>
        Instance.Failure < FmiStatus.Error && Outputs.Read(outputs) && AreFinite(outputs);

    public bool Save(int slot)
    {
        bool done = Instance.Failure < FmiStatus.Error && Instance.GetState(ref Slot(slot));
        stepper.StandAt(done ? slots[slot] : 0);
        return done;
    }

    public bool Restore(int slot)
    {
        if (Slot(slot) == 0)
        {
            return false;
        }

        // OpenModelica accepts a state after an error and yet stays in its error mode, so a failed instance is replaced
        // where possible.
        bool failed = Instance.Failure >= FmiStatus.Error;
        bool done = (Instance.SetState(slots[slot]) && (!failed || Accepts(slot)))
            || (Replace() && Instance.SetState(slots[slot]));
        stepper.StandAt(done ? slots[slot] : 0);
        return done;
    }

    public byte[] Serialize(int slot) => BytesOf(Slot(slot))
        ?? throw new NotSupportedException($"{Instance.Description.Source} cannot serialise its FMU state.");

    public bool Deserialize(int slot, ReadOnlySpan<byte> bytes)
    {
        stepper.StandAt(0);
        if (Instance.DeserializeState(bytes, ref Slot(slot)))
        {
            return true;
        }

        // Bytes that the FMU refuses leave it in its error mode, from which only a saved state leads out.
        _ = Array.FindIndex(slots, state => state != 0) is int saved and >= 0 && Instance.Failure >= FmiStatus.Error
            && Restore(saved);
        return false;
    }

    public override void Dispose()
    {
        FreeSlots();
        base.Dispose();
    }

    private void Initialize()
    {
        Instance.EnterInitialization(StartTime);
        Instance.ExitInitialization();
    }

    /// <summary>An FMU that gets going back wrong is not trusted with more.</summary>
    private byte[]? BytesOf(nint state) =>
        Habits.Steps.HidesRollback || Habits.Warning != null ? null : Instance.SerializeState(state);

    private ref nint Slot(int slot)
    {
        if (slot >= slots.Length)
        {
            Array.Resize(ref slots, 2 * (slot + 1));
        }

        return ref slots[slot];
    }

    /// <summary>
    /// Whether the instance takes an input again, which none does in its error mode. It is left at the slot.
    /// </summary>
    private bool Accepts(int slot)
    {
        Span<double> input = stackalloc double[InputCount];
        return Inputs.Read(input) && Inputs.Write(input) && Instance.SetState(slots[slot]);
    }

    /// <summary>Moves the saved states to a new instance, as bytes.</summary>
    private bool Replace()
    {
        byte[]?[] saved = [.. slots.Select(BytesOf)];
        if (saved.All(bytes => bytes is null))
        {
            return false;
        }

        try
        {
            FreeSlots();
            Instance.Restart();
            Initialize();
            return Enumerable.Range(0, slots.Length)
                .All(slot => saved[slot] is null || Instance.DeserializeState(saved[slot], ref slots[slot]));
        }
        catch (FmpcException)
        {
            return false;
        }
    }

    private void FreeSlots()
    {
        foreach (ref nint state in slots.AsSpan())
        {
            Instance.FreeState(ref state);
        }
    }
}
