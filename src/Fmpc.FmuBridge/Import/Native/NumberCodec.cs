using System.Numerics;

namespace Fmpc.FmuBridge.Import;

/// <summary>Converts between doubles and C arrays of FMI's numeric types. No element is wider than 8 bytes.</summary>
internal static unsafe class NumberCodec
{
    public static (double Min, double Max) Range(VariableType type) => type switch
    {
        VariableType.Float64 => (double.MinValue, double.MaxValue),
        VariableType.Float32 => (float.MinValue, float.MaxValue),
        _ => (Saturate(type, double.MinValue), Saturate(type, double.MaxValue)),
    };

    public static double Read(VariableType type, void* array, int index) => type switch
    {
        VariableType.Float64 => ((double*)array)[index],
        VariableType.Float32 => ((float*)array)[index],
        VariableType.Int8 => ((sbyte*)array)[index],
        VariableType.UInt8 or VariableType.Boolean => ((byte*)array)[index],
        VariableType.Int16 => ((short*)array)[index],
        VariableType.UInt16 => ((ushort*)array)[index],
        VariableType.Int32 => ((int*)array)[index],
        VariableType.UInt32 => ((uint*)array)[index],
        VariableType.UInt64 => ((ulong*)array)[index],
        _ => ((long*)array)[index],
    };

    /// <summary>Writes the nearest value that the type has.</summary>
    public static void Write(VariableType type, void* array, int index, double value) => _ = type switch
    {
        VariableType.Float64 => ((double*)array)[index] = value,
        VariableType.Float32 => ((float*)array)[index] = (float)value,
        VariableType.Int8 => Write<sbyte>(array, index, value),
        VariableType.UInt8 or VariableType.Boolean => Write<byte>(array, index, value),
        VariableType.Int16 => Write<short>(array, index, value),
        VariableType.UInt16 => Write<ushort>(array, index, value),
        VariableType.Int32 => Write<int>(array, index, value),
        VariableType.UInt32 => Write<uint>(array, index, value),
        VariableType.UInt64 => Write<ulong>(array, index, value),
        _ => Write<long>(array, index, value),
    };

    private static double Write<T>(void* array, int index, double value)
        where T : unmanaged, INumber<T> =>
            double.CreateTruncating(((T*)array)[index] = T.CreateSaturating(Math.Round(value)));

    private static double Saturate(VariableType type, double value)
    {
        long cell;
        Write(type, &cell, 0, value);
        return Read(type, &cell, 0);
    }
}
