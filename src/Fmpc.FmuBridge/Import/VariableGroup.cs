using System.Runtime.CompilerServices;

namespace Fmpc.FmuBridge.Import;

/// <summary>
/// Numeric scalars and array elements of one instance, read and written as a vector of doubles. Allocates nothing once warm.
/// Plain Float64 variables take a single call and no copy.
/// </summary>
internal sealed unsafe class VariableGroup
{
    private readonly FmuInstance instance;
    private readonly Batch[] batches;
    private readonly Batch? direct;

    public VariableGroup(FmuInstance instance, IReadOnlyList<FmuVariable> variables)
    {
        (this.instance, Variables) = (instance, variables);
        batches = [.. Enumerable.Range(0, variables.Count)
            .GroupBy(i =>
                (variables[i].Type, Array: variables[i].Element is null ? (uint?)null : variables[i].Reference))
            .Select(positions => new Batch(instance, [.. positions], [.. positions.Select(i => variables[i])]))];
        direct = batches is [{ Type: VariableType.Float64, Array: null } only] ? only : null;
    }

    public IReadOnlyList<FmuVariable> Variables { get; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Read(Span<double> values) => direct is null ? ReadBatches(values) : Transfer(direct.Get, values);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Write(ReadOnlySpan<double> values) =>
        direct is null ? WriteBatches(values) : Transfer(direct.Set, values);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Transfer(FmiFunction accessor, ReadOnlySpan<double> values)
    {
        int count = direct!.References.Length;
        fixed (uint* references = direct.References)
        fixed (double* start = values[..count])
        {
            return instance.Transfer(accessor, references, count, start, count);
        }
    }

    private bool ReadBatches(Span<double> values)
    {
        foreach (Batch batch in batches)
        {
            fixed (uint* references = batch.References)
            fixed (long* buffer = batch.Buffer)
            {
                if (!instance.Transfer(batch.Get, references, batch.References.Length, buffer, batch.Buffer.Length))
                {
                    return false;
                }

                for (int i = 0; i < batch.Positions.Length; i++)
                {
                    values[batch.Positions[i]] = NumberCodec.Read(batch.Type, buffer, batch.Cells[i]);
                }
            }
        }

        return true;
    }

    private bool WriteBatches(ReadOnlySpan<double> values)
    {
        foreach (Batch batch in batches)
        {
            fixed (uint* references = batch.References)
            fixed (long* buffer = batch.Array is null ? batch.Buffer : instance.ArrayOf(
                batch.Array, batch.Cells.Length == batch.Buffer.Length))
            {
                for (int i = 0; buffer != null && i < batch.Positions.Length; i++)
                {
                    NumberCodec.Write(batch.Type, buffer, batch.Cells[i], values[batch.Positions[i]]);
                }

                if (buffer == null
                    || !instance.Transfer(batch.Set, references, batch.References.Length, buffer, batch.Buffer.Length))
                {
                    return false;
                }
            }
        }

        return true;
    }

    /// <summary>What one FMI call carries: scalars of one type, or one array.</summary>
    private sealed class Batch
    {
        public Batch(FmuInstance instance, int[] positions, FmuVariable[] variables)
        {
            (Type, Get, Set) = instance.Accessors(variables[0].Type);
            Array = variables[0].Element is null ? null : variables[0];
            References = Array is null ? [.. variables.Select(variable => variable.Reference)] : [Array.Reference];
            Buffer = new long[Array?.Length ?? variables.Length];
            Positions = positions;
            Cells = [.. variables.Select((variable, i) => variable.Element ?? i)];
        }

        public VariableType Type { get; }

        public FmiFunction Get { get; }

        public FmiFunction Set { get; }

        /// <summary>An element of the array, if the batch is one.</summary>
        public FmuVariable? Array { get; }

        public uint[] References { get; }

        public long[] Buffer { get; }

        /// <summary>Where each variable lies in the group's vector.</summary>
        public int[] Positions { get; }

        /// <summary>Where each variable lies in the buffer.</summary>
        public int[] Cells { get; }
    }
}
