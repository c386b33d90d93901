using System.IO.Compression;
using System.Text;
using Fmpc.FmuBridge.Import;
using Fmpc.Tests;

namespace Fmpc.FmuBridge.Tests.Import;

/// <summary>All that a zip can hold arrives, each instance has its own, and it comes back when it is deleted.</summary>
[TestClass]
public sealed class UnpackingTest : IDisposable
{
    private const int Link = 0xA1FF << 16;

    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestMethod]
    public void Open_EmptyFoldersSourcesAndOldNames_AreUnpacked()
    {
        using FmuPackage package = With(
            ("resources/empty/", "", 0), ("resources/bare", "", 0x41ED << 16), ("sources/table.txt", "1", 0),
                ("resources/Größe.txt", "2", 0));

        Assert.IsTrue(Directory.Exists(Path.Combine(package.Folder, "resources", "empty")));
        Assert.IsTrue(Directory.Exists(Path.Combine(package.Folder, "resources", "bare")));
        Assert.AreEqual("1", File.ReadAllText(Path.Combine(package.Folder, "sources", "table.txt")));
        Assert.AreEqual("2", File.ReadAllText(Path.Combine(package.Folder, "resources", "Größe.txt")));
    }

    [TestMethod]
    public void Open_Links_AreFollowedOnlyInsideTheFolder()
    {
        string outside = folder.Write("outside.txt", "");
        using FmuPackage package =
            With(("resources/a", "b", Link), ("resources/b", "../extra/c", Link), ("extra/c", "text", 0),
            ("resources/out", outside, Link), ("resources/up", "../..", Link));

        Assert.AreEqual("text", File.ReadAllText(Path.Combine(package.Folder, "resources", "a")));
        Assert.IsFalse(Path.Exists(Path.Combine(package.Folder, "resources", "out"))
            || Path.Exists(Path.Combine(package.Folder, "resources", "up")));
    }

    [TestMethod]
    [OSCondition(OperatingSystems.Linux)]
    public void Instantiate_GlobalsInABundledLibrary_AreEachInstancesOwn()
    {
        const string Counts = "double drive_gain(void) { static double calls; return ++calls; }";
        using FmuPackage package =
            FmuPackage.Open(ClockedFmu.Build(folder.PathTo("Counting.fmu"), exchange: false, null, Counts));

        double[] gains =
            [.. new[] { package.Start("u=1"), package.Start("u=1") }.Select(instance => instance.Read("der(y)")[0])];

        CollectionAssert.AreEqual(new[] { 1.0, 1 }, gains);
    }

    [TestMethod]
    [OSCondition(OperatingSystems.Linux)]
    public void Instantiate_AfterTheFolderAndTheFileWereDeleted_UnpacksAgain()
    {
        FmuPackage package = With();
        FmuInstance instance = package.Start();
        Directory.Delete(package.Folder, recursive: true);
        File.Delete(package.Archive.Path);

        instance.Restart();
        Assert.AreEqual(2, package.Start("x=2").Read("y")[0]);
        package.Dispose();
        Assert.IsFalse(Directory.Exists(package.Folder));
    }

    /// <summary>A test FMU with more entries, whose names are written in the zip format's old code page.</summary>
    private FmuPackage With(params (string Name, string Content, int Attributes)[] entries)
    {
        string path = folder.Write("more.fmu", File.ReadAllBytes(TestFmu.PathOf("Misbehaving")));
        using (ZipArchive zip = ZipFile.Open(
            path, ZipArchiveMode.Update, CodePagesEncodingProvider.Instance.GetEncoding(437)))
        {
            foreach ((string name, string content, int attributes) in entries)
            {
                ZipArchiveEntry entry = zip.CreateEntry(name);
                entry.ExternalAttributes = attributes;
                using Stream stream = entry.Open();
                stream.Write(Encoding.UTF8.GetBytes(content));
            }
        }

        return FmuPackage.Open(path);
    }
}
