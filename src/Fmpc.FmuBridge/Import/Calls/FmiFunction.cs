using System.Runtime.CompilerServices;
using System.Text;

namespace Fmpc.FmuBridge.Import;

/// <summary>A function of an FMU's binary.</summary>
internal sealed class FmiFunction
{
    /// <summary>Names for the code that a binary runs when it is loaded and unloaded.</summary>
    public const string Load = "load", Unload = "unload";

    /// <param name="name">Without the version's prefix.</param>
    /// <param name="address">Where it is.</param>
    /// <param name="loss">The earlier call of it that did not come back, if there was one.</param>
    public FmiFunction(string name, nint address, LostCall? loss)
    {
        FunctionName packed = default;
        Encoding.ASCII.GetBytes(name, packed);
        Name = packed;
        Address = address;
        Loss = loss;
    }

    public FunctionName Name { get; }

    public nint Address { get; }

    public LostCall? Loss { get; }
}

/// <summary>A function's name in ASCII, padded with zeros, so that noting it takes two stores.</summary>
[InlineArray(32)]
internal struct FunctionName
{
    private byte first;
}
