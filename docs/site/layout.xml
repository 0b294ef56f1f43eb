<doxygenlayout version="1.0">
  <navindex>
    <tab type="user" url="../index.html" title="Manual"/>
    <tab type="mainpage" title="Reference"/>
    <tab type="user" url="@ref stillmesh" title="All names"/>
    <tab type="classlist" title="Classes"/>
    <tab type="namespacemembers" title="Functions and aliases"/>
    <tab type="classmembers" title="Members"/>
  </navindex>
</doxygenlayout>
