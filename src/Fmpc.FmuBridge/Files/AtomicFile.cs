using System.Text;
using Fmpc.Controller;

namespace Fmpc.FmuBridge.Files;

/// <summary>
/// A file that appears whole or not at all. Until <see cref="Commit"/>, an older file of that name is untouched.
/// </summary>
internal sealed class AtomicFile : IDisposable
{
    private readonly string path;
    private readonly FileStream stream;

    /// <summary>Starts the file, and creates its folder if need be.</summary>
    /// <exception cref="FmpcException">The place cannot be written to.</exception>
    public AtomicFile(string path)
    {
        this.path = path;
        try
        {
            if (Directory.Exists(path))
            {
                throw new IOException("It is a folder.");
            }

            for (string? above = Path.GetDirectoryName(path); !string.IsNullOrEmpty(above); above = Path.GetDirectoryName(above))
            {
                if (File.Exists(above))
                {
                    throw new FmpcException(
                        $"Cannot write {path}: {above} is a file, not a folder. Choose another place.");
                }
            }

            string folder = Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!).FullName;
            string temporary = Path.Combine(folder, $".{Path.GetRandomFileName()}.tmp");
            stream = new(temporary, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.None, 1 << 16);
            Started?.Invoke(temporary);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw CannotWrite(error);
        }
    }

    /// <summary>Gives the path of each temporary file, for a watching process to delete should this one be ended.</summary>
    public static event Action<string>? Started;

    public Stream Stream => stream;

    public static void Write(string path, Action<Stream> write)
    {
        using var file = new AtomicFile(path);
        write(file.Stream);
        file.Commit();
    }

    /// <summary>Writes UTF-8 without a byte-order mark.</summary>
    public static void WriteText(string path, string text) =>
        Write(path, stream => stream.Write(Encoding.UTF8.GetBytes(text)));

    /// <summary>Closes the file and gives it its name.</summary>
    public void Commit()
    {
        try
        {
            stream.Dispose();
            File.Move(stream.Name, path, overwrite: true);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw CannotWrite(error);
        }
    }

    public void Dispose()
    {
        try
        {
            stream.Dispose();
        }
        finally
        {
            File.Delete(stream.Name);
        }
    }

    private FmpcException CannotWrite(Exception error) =>
        new($"Cannot write {path}: {error.Message} Choose another place, or close the program that has the file open.",
            null, error);
}
