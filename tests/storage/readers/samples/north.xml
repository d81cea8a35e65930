<?xml version="1.0" encoding="UTF-8"?>
<Project xmlns="http://schemas.microsoft.com/project">
  <StartDate>2027-01-04T08:00:00</StartDate>
  <MinutesPerDay>480</MinutesPerDay>
  <ExtendedAttributes>
    <ExtendedAttribute><FieldID>188743767</FieldID><FieldName>Number1</FieldName><Alias>Revenue</Alias></ExtendedAttribute>
  </ExtendedAttributes>
  <Tasks>
    <Task>
      <UID>0</UID><ID>0</ID><Name>North</Name><OutlineLevel>0</OutlineLevel><Summary>1</Summary><Duration>PT200H0M0S</Duration>
    </Task>
    <Task>
      <UID>10</UID><ID>1</ID><Name>Development</Name><OutlineLevel>1</OutlineLevel><Summary>1</Summary><Duration>PT80H0M0S</Duration>
    </Task>
    <Task>
      <UID>11</UID><ID>2</ID><Name>Galería norte</Name><OutlineLevel>2</OutlineLevel><Duration>PT40H0M0S</Duration><DurationFormat>7</DurationFormat><Cost>120050</Cost>
    </Task>
    <Task>
      <UID>12</UID><ID>3</ID><Name>Raise</Name><OutlineLevel>2</OutlineLevel><Duration>PT32H0M0S</Duration><DurationFormat>7</DurationFormat>
      <PredecessorLink><PredecessorUID>11</PredecessorUID><Type>3</Type><LinkLag>9600</LinkLag><LagFormat>7</LagFormat></PredecessorLink>
    </Task>
    <Task>
      <UID>13</UID><ID>4</ID><Name>Stope</Name><OutlineLevel>1</OutlineLevel><Duration>PT72H0M0S</Duration><DurationFormat>8</DurationFormat><ConstraintType>4</ConstraintType><ConstraintDate>2027-01-15T08:00:00</ConstraintDate>
      <PredecessorLink><PredecessorUID>10</PredecessorUID><Type>1</Type><LinkLag>28800</LinkLag><LagFormat>8</LagFormat></PredecessorLink>
      <PredecessorLink><PredecessorUID>12</PredecessorUID><Type>0</Type><LinkLag>50</LinkLag><LagFormat>19</LagFormat></PredecessorLink>
      <ExtendedAttribute><FieldID>188743767</FieldID><Value>9000</Value></ExtendedAttribute>
    </Task>
    <Task>
      <UID>14</UID><ID>5</ID><Name>Old idea</Name><OutlineLevel>1</OutlineLevel><Active>0</Active><Duration>PT8H0M0S</Duration>
      <PredecessorLink><PredecessorUID>13</PredecessorUID><Type>1</Type><LinkLag>0</LinkLag><LagFormat>7</LagFormat></PredecessorLink>
    </Task>
  </Tasks>
  <Resources>
    <Resource><UID>1</UID><Name>Jumbo</Name><Type>1</Type><MaxUnits>2</MaxUnits></Resource>
  </Resources>
  <Assignments>
    <Assignment><TaskUID>11</TaskUID><ResourceUID>1</ResourceUID><Units>1.5</Units></Assignment>
    <Assignment><TaskUID>12</TaskUID><ResourceUID>-65535</ResourceUID><Units>1</Units></Assignment>
  </Assignments>
</Project>
