namespace Fmpc.Controller;

/// <summary>
/// The part of a model's state that is not a vector of numbers: a discrete mode, a delay line, a whole simulator.
/// The controller keeps copies of it in numbered slots, counted from 0, and saves to a slot before it restores from it.
/// </summary>
public interface IModelMemory
{
    /// <summary>Copies the present memory into a slot.</summary>
    bool Save(int slot);

    /// <summary>Returns to the memory in a slot, also after a failed call.</summary>
    bool Restore(int slot);

    /// <summary>A slot as bytes that <see cref="Deserialize"/> reads in any process.</summary>
    /// <exception cref="NotSupportedException">The model cannot do that.</exception>
    byte[] Serialize(int slot);

    /// <summary>Fills a slot from the bytes of <see cref="Serialize"/>.</summary>
    bool Deserialize(int slot, ReadOnlySpan<byte> bytes);
}
