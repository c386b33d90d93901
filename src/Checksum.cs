namespace Fmpc;

/// <summary>Guards saved states. Both libraries compile this file, so that neither has to make it public.</summary>
internal static class Checksum
{
    /// <summary>64-bit FNV-1a. It finds accidents, and needs no cryptographic library on the master's machine.</summary>
    public static ulong Of(ReadOnlySpan<byte> bytes)
    {
        ulong hash = 0xCBF29CE484222325;
        foreach (byte next in bytes)
        {
            hash = (hash ^ next) * 0x100000001B3;
        }

        return hash;
    }
}
