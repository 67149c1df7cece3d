// Plays a recorded match and a clip twice, and prints the bytes allocated the second time.
using System;
using System.IO;
using Qpack;

static class Garbage
{
    static void Main()
    {
        byte[][] datagrams = Array.ConvertAll(File.ReadAllLines("match.txt"), Convert.FromBase64String);
        var receiver = new Arena.ArenaReceiver();
        var clock = new RenderClock(60);
        ClipPlayer player = new QpkFile(File.ReadAllBytes("clip.qpk")).Player("walk");
        var matrices = new float[16 * player.Joints.Length];
        var bytes = new byte[WorldReceiver.MaxAckSize];
        var input = new Arena.Input { Name = "Zoë", Move = new Vec2(1, 0) };
        long before = 0, seen = 0;
        for (int i = 0; i < datagrams.Length; i++)
        {
            if (i == datagrams.Length / 2) before = GC.GetAllocatedBytesForCurrentThread();
            receiver.Receive(datagrams[i], 0, datagrams[i].Length);
            receiver.Ack(bytes);
            clock.Observe(receiver.Tick, i / 60.0);
            double time = clock.Time(i / 60.0);
            receiver.Changes(time - 1, time);
            receiver.Sample(time);
            seen += receiver.Player.Count;
            Arena.Schemas.Input.DecodePacket(bytes, 0, Arena.Schemas.Input.EncodePacket(input, bytes), ref input);
            player.Sample(i / 60.0);
            player.Matrices(matrices);
        }
        long garbage = GC.GetAllocatedBytesForCurrentThread() - before;
        Console.WriteLine(garbage + " " + seen + " " + before);
    }
}
