namespace Fmpc.FmuBridge.Verification;

/// <summary>
/// The binary form in which runs pass between processes and lie in a journal. Numbers come back bit for bit.
/// </summary>
internal static class Bytes
{
    public static byte[] Of(Action<BinaryWriter> write)
    {
        using var stream = new MemoryStream();
        using var writer = new BinaryWriter(stream, System.Text.Encoding.UTF8);
        write(writer);
        return stream.ToArray();
    }

    public static T To<T>(byte[] bytes, Func<BinaryReader, T> read)
    {
        using var reader = new BinaryReader(new MemoryStream(bytes));
        return read(reader);
    }

    public static void WriteList<T>(this BinaryWriter writer, T[] items, Action<T> write)
    {
        writer.Write7BitEncodedInt(items.Length);
        Array.ForEach(items, write);
    }

    public static T[] ReadList<T>(this BinaryReader reader, Func<T> read)
    {
        var items = new T[reader.Read7BitEncodedInt()];
        for (int i = 0; i < items.Length; i++)
        {
            items[i] = read();
        }

        return items;
    }

    public static void WriteNumbers(this BinaryWriter writer, double[] numbers) =>
        writer.WriteList(numbers, writer.Write);

    public static double[] ReadNumbers(this BinaryReader reader) => reader.ReadList(reader.ReadDouble);
}
