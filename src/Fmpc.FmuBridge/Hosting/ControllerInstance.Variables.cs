using System.Numerics;
using Fmpc.Controller;
using Fmpc.FmuBridge.Import;
using static System.FormattableString;

namespace Fmpc.FmuBridge.Hosting;

/// <summary>
/// Getting and setting. <c>T</c> is <see cref="double"/> for real variables and <see cref="int"/> for integer ones.
/// </summary>
internal sealed partial class ControllerInstance
{
    private readonly int firstControl, firstLearned;

    public void Get<T>(ReadOnlySpan<uint> references, Span<T> results)
        where T : INumberBase<T>
    {
        for (int i = 0; i < references.Length; i++)
        {
            ControllerVariable variable = Find<T>(references[i]);
            if (run.Progress == Progress.Waiting && variable.Causality == Causality.Output && run.Time == run.StartTime
                && run.Mode is Mode.Initialization or Mode.Step or Mode.Event)
            {
                // A refusal is not final here: the master may read outputs before it sets the inputs.
                Design();
            }

            results[i] = T.CreateSaturating(ValueOf(variable));
        }
    }

    /// <summary>Sets all of the values or none.</summary>
    public void Set<T>(ReadOnlySpan<uint> references, ReadOnlySpan<T> given)
        where T : INumberBase<T>
    {
        for (int i = 0; i < references.Length; i++)
        {
            ControllerVariable variable = Find<T>(references[i]);
            if (variable.Causality != Causality.Input)
            {
                CheckParameter(variable, double.CreateSaturating(given[i]));
            }
        }

        for (int i = 0; i < references.Length; i++)
        {
            uint position = references[i] - 1;
            double value = double.CreateSaturating(given[i]);
            if (run.Progress != Progress.Running && !value.Equals(values[position]))
            {
                NoteChange(variables[position]);
            }

            values[position] = value;
        }

        foreach (uint reference in run.InputsWereSet ? [] : references)
        {
            run.InputsWereSet |= variables[reference - 1].Causality == Causality.Input;
        }
    }

    private ControllerVariable Find<T>(uint reference) =>
        reference - 1 < (uint)variables.Length && variables[reference - 1].IsInteger == (typeof(T) == typeof(int))
            ? variables[reference - 1]
            : throw new FmpcException(
                $"No {(typeof(T) == typeof(int) ? "integer" : "real")} variable has the value reference {reference}.");

    private void CheckParameter(ControllerVariable variable, double value)
    {
        // OpenModelica 1.20 to 1.27 set parameters only after initialisation, so Model Exchange takes them until time
        // moves on.
        // Setting one to the value that it has is harmless at any time.
        bool isOpen = run.Mode <= Mode.Initialization || (kind == FmuKind.ModelExchange && IsAtStart);
        string? fault = variable switch
        {
            { IsSettable: false } => "is computed by the controller and cannot be set",
            _ when variable.Demand(value) is string demand => Invariant($"must be {demand}, not {value}"),
            _ when !isOpen && value != values[variable.ValueReference - 1] =>
                "is fixed after initialisation. Reset the instance to change it",
            _ => null,
        };
        if (fault != null)
        {
            throw new FmpcException($"'{variable.Name}' {fault}.");
        }
    }

    private double ValueOf(ControllerVariable variable)
    {
        int position = (int)variable.ValueReference - 1;
        return (variable.Role, controller?.Mpc) switch
        {
            (Role.Time, _) => run.Time,
            (Role.Indicator, _) => EventIndicator,
            (Role.Control, { } mpc) => mpc.Input[position - firstControl],
            (Role.Error, { } mpc) => Finite(mpc.Error),
            (Role.Boundary, { } mpc) => Finite(mpc.Boundary),
            (Role.Status, { } mpc) => (int)mpc.Status,
            (Role.Iterations, { } mpc) => mpc.Iterations,
            (Role.Cost, { } mpc) => Finite(mpc.Cost),
            (Role.Count, { } mpc) => mpc.SolveCount,
            (Role.TotalCost, { } mpc) => Finite(mpc.AppliedCost),
            (Role.Learned, { } mpc) => mpc.Learned[position - firstLearned],
            _ => values[position],
        };

        // OMSimulator ends a run on an output that is not finite.
        static double Finite(double value) => double.IsFinite(value) ? value : double.MaxValue;
    }
}
