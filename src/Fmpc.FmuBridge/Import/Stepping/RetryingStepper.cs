using System.Runtime.InteropServices;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// Sets a co-simulation's inputs and steps it. A step that the FMU discards is taken again in parts. In FMI 2.0 that
/// needs a way back, and saving the state before every step would slow all FMUs for the sake of a few. So the steps
/// since the last saved state, or since the start, are noted, and repeated when it comes to it.
/// </summary>
/// <param name="instance">An initialised co-simulation.</param>
/// <param name="inputs">What each step sets.</param>
/// <param name="initialize">For a plant: initialises a restarted instance. Null for a model, which has saved states to
/// go back to.</param>
internal sealed class RetryingStepper(FmuInstance instance, VariableGroup inputs, Action? initialize)
{
    private const int MostParts = 1024, MostNoted = 1 << 20;

    /// <summary>For each step its time, its length and its input.</summary>
    private readonly List<double> noted = new(1024);
    private readonly int width = 2 + inputs.Variables.Count;
    private bool isNotedInFull = true, savesEachStep;
    private int fewestParts = 1;
    private nint checkpoint;

    /// <summary>For a model: the instance stands at a saved state, which stays the caller's. 0 if there is none.</summary>
    public void StandAt(nint state)
    {
        checkpoint = state;
        noted.Clear();
        isNotedInFull = true;
    }

    public bool Step(double time, double duration, ReadOnlySpan<double> input)
    {
        if (!instance.Advances(time, duration))
        {
            return true;
        }

        for (int done = 0, parts = fewestParts; done < parts;)
        {
            double from = time + (duration * done / parts);
            if (Prepare() && Take(from, duration / parts, input))
            {
                Note(from, duration / parts, input);
                done++;
            }
            else if (parts < MostParts && CanShorten && (instance.ShakeOffDiscard(from) || GoBack(parts)))
            {
                parts *= 2;
                done *= 2;
            }
            else
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Frees a plant's saved state.</summary>
    public void Release()
    {
        if (savesEachStep)
        {
            instance.FreeState(ref checkpoint);
        }
    }

    private bool CanShorten => instance is
    { Failure: FmiStatus.Discard, WantsToStop: false, Capabilities: { NeedsConstantStep: false, FixedStep: null } };

    private bool Prepare()
    {
        if (!savesEachStep)
        {
            return true;
        }

        bool isSaved = instance.GetState(ref checkpoint);
        StandAt(checkpoint);
        return isSaved;
    }

    private bool Take(double time, double duration, ReadOnlySpan<double> input) =>
        inputs.Write(input) && instance.DoStep(time, duration, mayRestore: initialize is null);

    private void Note(double time, double duration, ReadOnlySpan<double> input)
    {
        if (noted.Count < MostNoted)
        {
            noted.Add(time);
            noted.Add(duration);
            noted.AddRange(input[..(width - 2)]);
            return;
        }

        isNotedInFull = false;
        savesEachStep = initialize != null && instance.Capabilities.HasState && instance.Description.FmiVersion == 2;
    }

    /// <summary>Returns to where the discarded step began.</summary>
    private bool GoBack(int parts)
    {
        if (!isNotedInFull || !(checkpoint != 0 ? instance.SetState(checkpoint) : StartAgain(parts)))
        {
            return false;
        }

        for (ReadOnlySpan<double> rest = CollectionsMarshal.AsSpan(noted); !rest.IsEmpty; rest = rest[width..])
        {
            if (!Take(rest[0], rest[1], rest[2..width]))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// This is slow, so from now on a plant saves its state before each step. One that has none keeps the shorter
    /// steps.
    /// </summary>
    private bool StartAgain(int parts)
    {
        if (initialize is null)
        {
            return false;
        }

        instance.Restart();
        initialize();
        savesEachStep = instance.Capabilities.HasState;
        fewestParts = savesEachStep ? 1 : 2 * parts;
        return true;
    }
}
